"""What the samples say about the instrument. Users reach `diagnose` as `spinwind.diagnose`."""

from spinwind.diagnosis._diagnose import Diagnosis, diagnose

__all__ = ["Diagnosis", "diagnose"]
