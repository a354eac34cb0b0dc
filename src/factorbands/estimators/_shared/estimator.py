"""Older paths to names that have moved."""

from factorbands.estimators._estimator import METHODS as METHODS
from factorbands.estimators._estimator import SUBSAMPLING as SUBSAMPLING
from factorbands.estimators._estimator import Estimator as Estimator
from factorbands.estimators._estimator import Workspace as Workspace
from factorbands.estimators._estimator import known_settings as known_settings
from factorbands.estimators._estimator import register as register
