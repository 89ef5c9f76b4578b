"""From one file to every step, for one turbine or a farm.

The names that are not in `__all__` are for spinwind's own packages.
"""

from spinwind.campaign._campaign import Campaign, run_campaign as run_campaign
from spinwind.campaign._result import CampaignRun as CampaignRun
from spinwind.campaign._runner import StepProgress as StepProgress

__all__ = ["Campaign"]
