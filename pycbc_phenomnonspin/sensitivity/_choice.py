"""One row of the table that `estimate_sensitivity` makes."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Choice:
    """One bank, at one sample rate and with one weighting. Errors are standard errors.

    Attributes
    ----------
    bank : str
    sample_rate : float
        In Hz.
    weights : {"none", "chirp-mass", "population"}
    templates : int
    threshold, threshold_error : float
        The network SNR that the template of greatest weight needs.
    volume_mpc3, volume_error_mpc3 : float
        The sensitive volume. Times the local merger rate, it is the rate of detections.
    relative_volume, relative_volume_error : float
        Over that of the first choice, which saw the same signals.
    cost : float
        Of filtering, which is templates times sample rate, over that of the first.
    """

    bank: str
    sample_rate: float
    weights: str
    templates: int
    threshold: float
    volume_mpc3: float
    volume_error_mpc3: float
    threshold_error: float
    relative_volume: float
    relative_volume_error: float
    cost: float
