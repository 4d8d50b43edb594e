"""The unit of every quantity that charz reports. All are SI, without prefixes."""

_NAMES_BY_UNIT = {
    "V": "vdd control swing level_low level_high",
    "°C": "temp",
    "F": "load",
    "s": """period start_up slew tau delay_rise delay_fall slew_rise slew_fall
        jitter_white jitter_white_rise jitter_white_fall jitter_flicker jitter_flicker_rise
        jitter_flicker_fall jitter_total jitter_total_rise jitter_total_fall
        jitter_period jitter_cycle jitter_n_periods mismatch_sigma
        mismatch_sigma_rise mismatch_sigma_fall element_delay_rise element_delay_fall
        element_jitter_white element_jitter_flicker element_mismatch_sigma lsb""",
    "Hz": "frequency offset flicker_corner flicker_low flicker_high tone",
    "S/s": "sample_rate",
    "Hz/V": "kvco supply_pushing",
    "1/Hz": "flicker_1hz",
    "dBc/Hz": "phase_noise",
    "W": "power power_atc power_coarse power_fine",
    "J": "energy element_energy fom_walden",
    "A": "leakage element_leakage",
    "dB": "sndr_db snr_db sfdr_db thd_db fom_schreier_db",
    "bit": "enob",
    "LSB": "dnl_max dnl_min inl_max inl_min",
    "": "duty_cycle inverting length periods allan_deviation osr missing_codes clipped_samples",
}
UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names.split()}

CONVERTER_METRICS = (
    "sndr_db", "snr_db", "sfdr_db", "thd_db", "enob", "dnl_max", "dnl_min", "inl_max", "inl_min",
    "missing_codes", "clipped_samples", "sample_rate", "tone", "osr", "lsb", "power", "power_atc",
    "power_coarse", "power_fine", "fom_walden", "fom_schreier_db",
)  # fmt: skip
