"""The time-mode ADC: two VCROs, six subtracting stages and a looped fine line."""
