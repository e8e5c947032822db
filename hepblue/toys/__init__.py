"""Toy studies of a combination: is it biased, and is its uncertainty honest?"""

from hepblue.toys.interval import Interval, neyman_interval
from hepblue.toys.result import ToyResult
from hepblue.toys.run import run_toys, scan_truth
from hepblue.toys.statistics import Statistics

__all__ = ["Interval", "Statistics", "ToyResult", "neyman_interval", "run_toys", "scan_truth"]
