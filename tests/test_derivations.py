import importlib
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import sympy

from queuealg import z
from tests.report.pdflatex import IS_INSTALLED, complaints

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parents[1] / "derivations"
CONSTANT, INTERRUPTED = "gao_constant_service", "gao_server_interruptions"
TWO_STATE, PRIORITY = "verdonck_two_state", "takahashi_distributional_little"
NETWORK, EQUATIONS = "beutler_markov_networks", "two_state.equations"


@pytest.fixture
def imported(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module


@pytest.mark.parametrize(
    ("script", "equations"),
    [
        (CONSTANT, {9, 10, 13, 14, 15, 17, 19, 20, 21}),
        (INTERRUPTED, {3, 8, 9, 14}),
        (TWO_STATE, {16, 17, *range(25, 33), 39, 42, 73, 75, 81, 82}),
        (PRIORITY, {"3.5, 3.6", "3.7", "3.8"}),
        (NETWORK, {"2.16", "2.17", "2.18", "2.22", "3.1", "3.9", "3.10", "3.12"}),
    ],
)
def test_a_script_proves_its_steps_and_writes_a_document_that_fits(imported, monkeypatch, tmp_path, script, equations):
    output = tmp_path / "steps.tex"
    monkeypatch.setattr(sys, "argv", [script, str(output)])
    runpy.run_path(str(FOLDER / f"{script}.py"), run_name="__main__")
    text = output.read_text()
    assert text.startswith(r"\documentclass")
    assert text.endswith("\\end{document}\n")
    assert text.count("{") == text.count("}")
    assert text.count("$") % 2 == 0
    assert r"{\backslash}" not in text, "a symbol's name came out as text"
    assert set(re.findall(r"\\tag\{(\d[\d., ]*)\}", text)) == set(map(str, equations))
    if IS_INSTALLED:
        assert complaints(output) == []


def test_a_script_runs_from_any_folder(tmp_path):
    text = subprocess.check_output([sys.executable, FOLDER / f"{TWO_STATE}.py", "--help"], cwd=tmp_path, text=True)
    assert text.startswith("usage")


def doubled(result):
    return (2 * result[0], result[1]) if isinstance(result, tuple) else 2 * result


@pytest.mark.parametrize(
    ("script", "step", "formula"),
    [
        (CONSTANT, "one_slot", "queuealg.slotted.formulas.arrival_matrix"),
        (CONSTANT, "several_slots", f"{CONSTANT}.power_of_m"),
        (CONSTANT, "service", f"{CONSTANT}.partial_content"),
        (CONSTANT, "contents", f"{CONSTANT}.partial_content"),
        (CONSTANT, "library_contents", "queuealg.slotted.formulas.partial_content"),
        (CONSTANT, "normalization_and_mean", f"{CONSTANT}.mean_content"),
        (CONSTANT, "library_mean", f"{CONSTANT}.mean_content"),
        (CONSTANT, "content_tail", f"{CONSTANT}.content_residue"),
        (CONSTANT, "library_tail", f"{CONSTANT}.content_residue"),
        (CONSTANT, "delay", f"{CONSTANT}.inner_sum"),
        (CONSTANT, "library_delay", f"{CONSTANT}.increments"),
        (CONSTANT, "library_delay", "queuealg.slotted.formulas.delay_increments"),
        (CONSTANT, "delay_tail", f"{CONSTANT}.inner_sum"),
        (CONSTANT, "delay_tail", "queuealg.slotted.formulas.delay_residue"),
        (INTERRUPTED, "content", f"{INTERRUPTED}.independent_content"),
        (INTERRUPTED, "customers_ahead", f"{INTERRUPTED}.ahead_by_content"),
        (INTERRUPTED, "by_enumeration", f"{INTERRUPTED}.ahead_by_joint_law"),
        (INTERRUPTED, "partial_fractions", f"{INTERRUPTED}.with_roots"),
        (INTERRUPTED, "delay_from_ahead", f"{INTERRUPTED}.term_of_9"),
        (INTERRUPTED, "law", "queuealg.laws.interruptions.delay_term"),
        (INTERRUPTED, "library_content", f"{INTERRUPTED}.idle_by_groups"),
        (INTERRUPTED, "library_delay", "queuealg.laws.interruptions.delay_term"),
        (TWO_STATE, "one_slot", f"{EQUATIONS}.next_content"),
        (TWO_STATE, "one_period", f"{EQUATIONS}.start_numerator"),
        (TWO_STATE, "unknowns", f"{EQUATIONS}.normalization"),
        (TWO_STATE, "library_content", f"{EQUATIONS}.start_content"),
        (TWO_STATE, "library_content", f"{EQUATIONS}.normalization"),
        (TWO_STATE, "delay_by_slots", f"{EQUATIONS}.one_slot_earlier"),
        (TWO_STATE, "delay_by_slots", f"{EQUATIONS}.slots_earlier"),
        (TWO_STATE, "delay_by_slots", f"{EQUATIONS}.over_a_period"),
        (TWO_STATE, "delay_by_periods", f"{EQUATIONS}.delay_numerator"),
        (TWO_STATE, "library_delay", f"{EQUATIONS}.delay_denominator"),
        (TWO_STATE, "partial_fractions", f"{EQUATIONS}.term_of_39"),
        (TWO_STATE, "library_delay_with_ahead", f"{EQUATIONS}.delay_numerator"),
        (TWO_STATE, "customers_in_slot", f"{EQUATIONS}.earlier_in_slot"),
        (TWO_STATE, "library_customers_in_slot", f"{EQUATIONS}.earlier_in_slot"),
        (TWO_STATE, "tail", f"{EQUATIONS}.root_motion"),
        (TWO_STATE, "tail", f"{EQUATIONS}.start_residue"),
        (TWO_STATE, "library_tail", f"{EQUATIONS}.start_residue"),
        (TWO_STATE, "library_tail", f"{EQUATIONS}.normalization"),
        (PRIORITY, "poisson_batches", f"{PRIORITY}.discounted_survival"),
        (PRIORITY, "queue_length", f"{PRIORITY}.places_in_batch"),
        (PRIORITY, "queue_length", f"{PRIORITY}.corollary"),
        (PRIORITY, "library_law", f"{PRIORITY}.corollary"),
        (PRIORITY, "delay_cycles", f"{PRIORITY}.work_found"),
        (PRIORITY, "delay_cycles", f"{PRIORITY}.earlier_in_batch"),
        (PRIORITY, "library_transforms", f"{PRIORITY}.first_wait"),
        (PRIORITY, "library_transforms", f"{PRIORITY}.corollary"),
        (PRIORITY, "reversion", f"{PRIORITY}.eta_series"),
        (PRIORITY, "reversion", f"{PRIORITY}.second_moment_of_first_wait"),
        (PRIORITY, "library_moments", f"{PRIORITY}.mean_first_wait"),
        (PRIORITY, "cobhams_formulas", f"{PRIORITY}.cobham"),
        (PRIORITY, "two_classes", f"{PRIORITY}.two_class_contents"),
        (NETWORK, "busy_cycle", f"{NETWORK}.mean_cycle"),
        (NETWORK, "littles_formula", f"{NETWORK}.mean_entry_rate"),
        (NETWORK, "pairs_balance", f"{NETWORK}.law_of_pairs"),
        (NETWORK, "pairs_sojourns", f"{NETWORK}.sojourns_of_pairs"),
        (NETWORK, "growing_batches", f"{NETWORK}.geometric_sum"),
        (NETWORK, "walk_as_printed", f"{NETWORK}.return_chance"),
        (NETWORK, "walk_corrected", f"{NETWORK}.weight"),
    ],
)
def test_a_wrong_formula_fails_its_step(imported, monkeypatch, script, step, formula):
    steps, derivation = imported("checked_steps"), imported(script)
    module, _, name = formula.rpartition(".")
    right = getattr(imported(module), name)
    (prove,) = (each for each in derivation.STEPS if each.__name__ == step)
    for user in (imported(module), imported(prove.__module__)):
        if getattr(user, name, None) is right:
            monkeypatch.setattr(user, name, lambda *arguments: doubled(right(*arguments)))
    with pytest.raises(steps.FalseStep):
        prove(steps.Derivation("", ""))


def test_a_false_step_stops_the_script_before_it_writes(imported, monkeypatch, capsys):
    steps = imported("checked_steps")

    def false(proof):
        proof.step("Squares", "general", "")
        proof.prove("f", (1 + z) ** 2, 1 + z**2)

    monkeypatch.setattr(sys, "argv", ["script"])
    with pytest.raises(SystemExit, match="false step: Squares"):
        steps.run(steps.Derivation("", ""), [false])
    assert capsys.readouterr().out == ""


def test_only_identities_vanish(imported):
    vanishes, (c, s) = imported("checked_steps").vanishes, sympy.symbols("c s")
    hidden_zero = (z + 1) ** 2 - z**2 - 2 * z - 1
    assert vanishes((z**c - 1) * (z**c + 1) * z - z ** (2 * c + 1) + z)
    assert not vanishes(z**c - z**s)
    assert not vanishes(z ** (c / 2) - z**c)
    assert not vanishes(sympy.sqrt(z**2) - z)
    assert not vanishes(sympy.expand_mul(2 * hidden_zero + 1) / hidden_zero)
    assert not vanishes(sympy.nan)
