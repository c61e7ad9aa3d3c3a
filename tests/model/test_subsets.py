import numpy as np
import pytest
from helpers import powerset

import rmlib as rm
from rmlib.model.subsets import members, membership, project, require_enumerable, subsets


def test_masks_list_every_subset_once():
    listed = [members(mask, "abcd") for mask in range(16)]
    assert sorted(listed) == sorted(powerset("abcd"))
    assert listed[0b0101] == ("a", "c")
    assert membership(4).tolist() == [[item in subset for item in "abcd"] for subset in listed]


def test_subsets_come_smallest_first():
    assert list(subsets("abc")) == list(subsets("abc", 9)) == powerset("abc")[1:]
    assert list(subsets("abc", 1)) == [("a",), ("b",), ("c",)]
    assert list(subsets("abc", 0)) == []


def test_projection_is_intersection():
    whole, part = [7, 2, 5, 9], [9, 4, 2]
    masks = project(np.array(whole), np.array(part))
    assert [set(members(mask, part)) for mask in masks] == [
        set(members(mask, whole)) & set(part) for mask in range(16)
    ]


@pytest.mark.parametrize("sizes", [[20], [18, 18, 18], [5000]])
def test_too_many_subsets_are_refused_with_the_alternative(sizes):
    require_enumerable([18, 18], "Enumeration", "column generation")
    with pytest.raises(rm.InputError, match="Use column generation"):
        require_enumerable(sizes, "Enumeration", "column generation")
