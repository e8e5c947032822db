"""The parameter scan of L. Lista, "The bias of the unbiased estimator", arXiv:1405.3425."""

from hepblue.study.config import Config
from hepblue.study.loading import load_config
from hepblue.study.result import StudyResult
from hepblue.study.scan import run_study

__all__ = ["Config", "StudyResult", "load_config", "run_study"]
