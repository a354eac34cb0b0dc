"""Older paths to names that have moved."""

from factorbands.estimators._method import ANY_WAY as ANY_WAY
from factorbands.estimators._method import Compute as Compute
from factorbands.estimators._method import MethodDefinition as MethodDefinition
from factorbands.estimators._method import Setting as Setting
from factorbands.estimators._method import checked_settings as checked_settings
from factorbands.estimators._method import method as method
