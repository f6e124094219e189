"""Sixty problems that were written before the library was tried on them."""

import pytest
from homework.marking import mark
from homework.problems import PROBLEMS


@pytest.mark.parametrize("problem", PROBLEMS, ids=[problem.title for problem in PROBLEMS])
def test_it_comes_out_in_textbook_form_with_steps_that_verify(problem):
    mark(problem)
