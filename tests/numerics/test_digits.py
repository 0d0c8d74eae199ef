import copy
import pickle

import pytest

import queuealg as qa

COUNT = qa.ConstantServiceQueue(qa.Geometric(mean=1), 2, precision=40).content


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_keeps_every_digit(copied):
    """The mean is the golden ratio."""
    assert str(copied(COUNT.mean())) == "1.61803398874989484820458683436563811772"
    assert copied(COUNT.pgf(0.5j)) == COUNT.pgf(0.5j)
    assert copied(COUNT.tail()).sf(3) == COUNT.tail().sf(3)
