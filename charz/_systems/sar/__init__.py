"""A successive-approximation ADC around a time-domain comparator."""
