import numpy as np
import pytest
from helpers import powerset, random_choice

import rmlib as rm
from rmlib.model.choice import purchase_table


def adopted(choice, products=None, names="abc"):
    """The choice model as a network holds it."""
    items = {name: (1, ["leg"]) for name in names}
    return rm.Network({"leg": 1}, items, {"s": rm.Segment(choice, 1, products)}, 1).choices[0]


class RankedList:
    def __init__(self, *products):
        self.products = list(products)

    def probabilities(self, offer):
        return {next(name for name in self.products if name in offer): 1.0}


def test_logit_probabilities():
    model = rm.MNL({"a": 1, "b": 3, "c": 9}, 4)
    assert model.probabilities({"a", "b", "other"}) == {"a": 0.125, "b": 0.375}
    assert model.probabilities(()) == {}


def test_no_purchase_weight_zero():
    model = rm.MNL({"a": 2, "b": 0}, 0)
    assert model.probabilities({"a"}) == {"a": 1}
    assert model.probabilities({"b"}) == {"b": 0}
    assert purchase_table(model).tolist() == [[0, 0], [1, 0], [0, 0], [1, 0]]


def test_tabulated_sells_nothing_from_a_set_not_listed():
    model = rm.Tabulated({"a": {"a": 0.6}, ("b", "a"): {"a": 0.4, "b": 0.3}})
    assert model.products == ("a", "b")
    assert model.probabilities({"a", "other"}) == {"a": 0.6}
    assert model.probabilities({"b"}) == {}
    with pytest.raises(TypeError):
        model.probabilities({"a"})["a"] = 1


@pytest.mark.parametrize("logit", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_table_agrees_with_the_model(logit, seed):
    names = ["c", "a", "d", "b"]
    model = random_choice(np.random.default_rng(seed), names, logit)
    table = purchase_table(model)
    for offer in powerset(names):
        chances = model.probabilities(offer)
        row = table[sum(2 ** names.index(name) for name in offer)]
        assert row == pytest.approx([chances.get(name, 0) for name in names])


def test_a_users_object_is_frozen_as_its_table():
    ranking = RankedList("b", "a")
    model = adopted(ranking)
    ranking.products.reverse()
    assert model.probabilities({"a", "b"}) == {"b": 1}
    assert model.probabilities({"a"}) == {"a": 1}


def test_a_users_function():
    model = adopted(lambda offer: dict.fromkeys(offer, 0.5 / len(offer)), ["a", "c"])
    assert model.probabilities({"a", "b", "c"}) == {"a": 0.25, "c": 0.25}


def test_a_subclass_of_the_logit_keeps_its_own_probabilities():
    class Shy(rm.MNL):
        def probabilities(self, offer):
            return {name: chance / 2 for name, chance in super().probabilities(offer).items()}

    assert purchase_table(adopted(Shy({"a": 1}, 1))).tolist() == [[0], [0.25]]


def test_a_model_too_large_to_tabulate_is_refused_unasked():
    names = [f"p{j}" for j in range(21)]
    with pytest.raises(rm.InputError, match=r"considers 21 products.*Use rm\.MNL"):
        adopted(lambda offer: pytest.fail("the model was asked"), names, names)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rm.MNL({"a": -1}), "weight of 'a' is -1"),
        (lambda: rm.MNL({"a": 1}, float("inf")), "no-purchase weight is inf"),
        (lambda: rm.MNL([1, 2]), "Give a dict"),
        (lambda: rm.Tabulated({"a": {"b": 0.5}}), "'b' is bought but not on sale"),
        (lambda: rm.Tabulated({("a", "b"): {"a": 0.6, "b": 0.6}}), "sum to more than 1"),
        (lambda: rm.Tabulated({("a", "b"): {}, ("b", "a"): {}}), "one offer set twice"),
        (lambda: rm.Tabulated({"a": {}}, ["b"]), "not in `products`"),
        (lambda: adopted(lambda offer: None, ["a"]), "Segment 's': With .* the answer is None"),
        (lambda: adopted(lambda offer: {"a": -0.1}, ["a"]), "probability -0.1"),
    ],
)
def test_a_bad_model_names_its_cause(make, message):
    with pytest.raises(rm.InputError, match=message):
        make()
