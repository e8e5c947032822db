"""Every number that a study reports: what it is called, how it is shown and whether it unblinds."""

from typing import Literal, NamedTuple

Form = Literal["size", "change", "plain", "signed", "percent", "signed percent", "whole", "p"]
"""'size' and 'change' have the unit of an observable. Percentages are stored as fractions."""


class Quantity(NamedTuple):
    """`unblinds`: it is a combined value, or gives one by a subtraction from a measurement."""

    title: str
    form: Form
    unblinds: bool = False


QUANTITIES = {
    "value": Quantity("Value", "size", unblinds=True),
    "uncertainty": Quantity("Uncertainty", "size"),
    "value_change": Quantity("Δ value", "change"),  # blinded by row: see Nominal.estimates
    "uncertainty_change": Quantity("Δ unc.", "change"),
    "down": Quantity("Down", "change"),
    "up": Quantity("Up", "change"),
    "value_spread": Quantity("Spread of value", "size"),
    "uncertainty_spread": Quantity("Spread of unc.", "size"),
    "difference": Quantity("Difference", "change", unblinds=True),
    "difference_uncertainty": Quantity("Its unc.", "size"),
    "impact": Quantity("Impact", "change"),
    "chi2": Quantity("chi2", "plain"),
    "ndf": Quantity("ndf", "whole"),
    "p_value": Quantity("p-value", "p"),
    "correlation": Quantity("Correlation", "plain"),
    "eps": Quantity("eps", "plain"),
    "scale_factor": Quantity("Scale", "plain"),
    "factor": Quantity("Factor", "plain"),
    "derivative": Quantity("dI/df / I", "signed percent"),
    "value_effect": Quantity("Δ value / σ", "signed percent"),
    "uncertainty_effect": Quantity("Δ unc. / σ", "signed percent"),
    "gain": Quantity("Gain", "percent"),
    "weight": Quantity("Weight", "percent"),
    "intrinsic": Quantity("Intrinsic", "percent"),
    "marginal": Quantity("Marginal", "percent"),
    "importance": Quantity("Importance", "percent"),
    "pull": Quantity("Pull", "signed", unblinds=True),
    "constraint": Quantity("Constraint", "plain"),
    "toys": Quantity("Toys", "whole"),
    "failed": Quantity("Failed", "whole"),
}
