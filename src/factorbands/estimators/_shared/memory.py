"""Older paths to names that have moved."""

from factorbands.estimators._estimator import DEFAULT_LIMIT_GB as DEFAULT_LIMIT_GB
from factorbands.estimators._estimator import check_memory as check_memory
from factorbands.estimators._estimator import memory_needed_gb as memory_needed_gb
