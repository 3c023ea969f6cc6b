"""What has been released keeps working: every public name and signature, and what a seed gives."""

import json

import pytest
from numpy.testing import assert_allclose

from support import seeded, surface

DRAWS = json.loads(seeded.RECORD.read_text())


def test_public_names_and_signatures_are_those_on_record():
    """Record additions by running support.surface. A line of the record may gain optional arguments, and no more."""
    assert surface.surface() == json.loads(surface.RECORD.read_text())


@pytest.mark.parametrize("case", seeded.CASES)
def test_seeded_draws_stay_the_same(case):
    params, expected = DRAWS[case]["params"], DRAWS[case]["draws"]
    assert seeded.model_of(case).param_names == list(params)
    found = seeded.draws(case, params)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert_allclose(found[name], values, rtol=1e-7, atol=1e-12, err_msg=name)
