"""The IOOS compliance checker, with the table of standard names that comes with it."""

import copy
import functools
import warnings
from unittest import mock

# The checker surveys the whole file anew for each variable, which takes half a minute.
_SURVEYS = (
    "get_auxiliary_coordinate_variables",
    "get_axis_variables",
    "get_coordinate_variables",
    "get_geophysical_variables",
    "get_latitude_variables",
    "get_longitude_variables",
    "get_time_variables",
    "get_z_variables",
    "get_cell_boundary_variables",
    "get_climatology_variable",
    "coordinate_dimension_matrix",
)


def cf_complaints(path):
    """Of every priority, against the version that the file claims."""
    import netCDF4
    from compliance_checker.cf import util
    from compliance_checker.cf.cf_1_11 import CF1_11Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with (
        netCDF4.Dataset(path) as file,
        warnings.catch_warnings(action="ignore"),
        mock.patch.multiple(util, **{it: _remembered(getattr(util, it)) for it in _SURVEYS}),
    ):
        assert file.Conventions == "CF-1.11"
        results, errors = suite.run_all(file, ["cf"])["cf"]
    assert len(results) > 10
    failed = [each for each in results if each.value[0] != each.value[1]]
    return [(each.name, each.msgs) for each in failed] + list(errors.items())


def _remembered(survey):
    once = functools.cache(survey)
    return lambda file: copy.copy(once(file))
