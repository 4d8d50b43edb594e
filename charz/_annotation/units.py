"""The unit of every quantity that charz reports. All are SI, without prefixes."""


def _by_name(names_by_unit: dict[str, str]) -> dict[str, str]:
    return {name: unit for unit, names in names_by_unit.items() for name in names.split()}


SETTINGS = _by_name(
    {
        "V": "vdd control",
        "°C": "temp",
        "F": "load",
        "s": "slew tau time",
        "Hz": "offset",
        "": "periods tap stage",
    }
)
_NOISE_BAND = {"flicker_low": "Hz", "flicker_high": "Hz"}
_LEVELS = dict.fromkeys(["swing", "level_low", "level_high"], "V")

METRICS = {
    "oscillator": _LEVELS
    | _NOISE_BAND
    | _by_name(
        {
            "s": "period start_up jitter_white jitter_period jitter_cycle mismatch_sigma",
            "Hz": "frequency flicker_corner",
            "Hz/V": "kvco supply_pushing",
            "1/Hz": "flicker_1hz",
            "W": "power standby_power",
            "1/V": "gain",
            "m²": "area",
            "": "duty_cycle",
        }
    ),
    "delay": _LEVELS
    | _NOISE_BAND
    | _by_name(
        {
            "s": """delay_rise delay_fall slew_rise slew_fall
                jitter_white jitter_white_rise jitter_white_fall
                jitter_flicker jitter_flicker_rise jitter_flicker_fall
                jitter_total jitter_total_rise jitter_total_fall
                mismatch_sigma mismatch_sigma_rise mismatch_sigma_fall""",
            "J": "energy",
            "A": "leakage standby_leakage",
            "1/V": "control_sensitivity",
            "m²": "area",
            "": "inverting elements",
        }
    ),
    "stage": _by_name(
        {
            "s": "go_delay residue_error_overlap residue_error_apart dead_zone_overlap dead_zone_apart",
            "J": "energy",
            "A": "leakage",
            "m²": "area",
        }
    ),
    "fine_line": _by_name(
        {"s": "cell_delay lap_time", "J": "energy", "A": "leakage", "m²": "area"}
    ),
    "chain": _by_name(
        {
            "s": """element_delay_rise element_delay_fall element_jitter_white
                element_jitter_flicker element_mismatch_sigma""",
            "J": "element_energy",
            "A": "element_leakage",
            "1/V": "supply_sensitivity",
            "": "length",
        }
    ),
    "tm-adc": _by_name(
        {
            "dB": "sndr_db snr_db sfdr_db thd_db snr_atc_db sndr_1khz_db fom_schreier_db",
            "bit": "enob enob_1khz enob_uncalibrated enob_calibrated",
            "LSB": "dnl_max dnl_min inl_max inl_min coarse_error",
            "S/s": "sample_rate",
            "Hz": "tone",
            "s": "lsb latency",
            "V": "signal_error_rms",
            "W": "power power_atc power_coarse power_fine power_logic",
            "J": "fom_walden",
            "": """osr coarse_elements missing_codes code_reversals clipped_samples
                signal_samples signal_clipped
                yield_uncalibrated yield_calibrated""",
        }
    ),
}
_CURVES = {
    "threshold": "s",
    "phase_noise": "dBc/Hz",
    "jitter_n_periods": "s",
    "allan_deviation": "",
}

UNITS = (
    SETTINGS | _CURVES | {name: unit for group in METRICS.values() for name, unit in group.items()}
)
