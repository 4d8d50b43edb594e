"""ΔΣ ADCs of first to third order, built from ring oscillators."""
