"""`Waveform`, and that the commands add no defaults of their own to the library's."""

import argparse
import inspect
import re

import numpy as np
import pytest
from pycbc.waveform import get_fd_waveform

from pycbc_phenomnonspin import InputError, PhenomNonSpinWarning
from pycbc_phenomnonspin.cli import hybridize as hybridize_command
from pycbc_phenomnonspin.cli import waveform as waveform_command
from pycbc_phenomnonspin.hybrid import hybridize
from pycbc_phenomnonspin.plots import plot_waveform
from pycbc_phenomnonspin.waveform import Waveform


def test_the_default_step_holds_the_whole_signal():
    waveform = Waveform(20, 5, approximant="PhenomNonSpinHM", inclination=1, modes=[33])
    plus, _ = waveform.frequency_series()
    expected, _ = get_fd_waveform(
        approximant="PhenomNonSpinHM", mass1=20, mass2=5, inclination=1, f_lower=20,
        mode_array=[(3, 3), (3, -3)], delta_f=plus.delta_f,
    )  # fmt: skip
    np.testing.assert_array_equal(plus.numpy(), expected.numpy())
    power = plus.to_timeseries().numpy() ** 2
    early = power[len(power) // 10 : len(power) // 2]
    assert early.sum() < 1e-3 * power.sum()


@pytest.mark.parametrize("domain", ["frequency", "time"])
def test_the_command_writes_what_python_does(domain, cli, tmp_path):
    waveform = Waveform(60, 50)
    waveform.write(tmp_path / "python.csv", domain)
    words = "waveform", "--mass1", 60, "--mass2", 50, "--domain", domain
    _, text, _ = cli(*words, "--output-file", tmp_path / "command.csv")
    assert text.startswith(str(waveform))
    files = [(tmp_path / f"{name}.csv").read_bytes() for name in ("python", "command")]
    assert files[0] == files[1]


@pytest.mark.parametrize(
    ("command", "functions"),
    [(waveform_command, [Waveform, Waveform.write]), (hybridize_command, [hybridize])],
)
def test_the_help_states_the_librarys_defaults(command, functions):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    actions = {action.dest: action for action in parser._actions}
    for function in functions:
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.default is parameter.empty:
                continue
            assert parser.get_default(name) is None
            if parameter.default is not None:
                stated = re.escape(str(parameter.default).removesuffix(".0"))
                assert re.search(rf"default: [^)]*\b{stated}\b", actions[name].help)


@pytest.mark.parametrize(
    ("step", "domain"), [({"delta_f": 1}, "time"), ({"sample_rate": 4096}, "frequency")]
)
def test_a_step_of_the_other_domain_is_not_passed_over(step, domain, tmp_path):
    with pytest.warns(PhenomNonSpinWarning, match="does not change the file"):
        Waveform(60, 50, **step).write(tmp_path / "h.npy", domain)


def test_a_cutoff_does_not_pass_for_a_hybrids_start(cli):
    words = "hybridize --nr-approximant IMRPhenomT --mass-ratio 1"
    status, _, errors = cli(*words.split(), "--low-frequency-cutoff", 10)
    assert status == 0 and "--start-frequency" in errors


def test_a_plot_takes_a_waveform_or_all_three_series():
    waveform = Waveform(60, 50)
    assert plot_waveform(waveform).get_suptitle() == waveform.label
    with pytest.raises(InputError, match="pass both"):
        plot_waveform(waveform.frequency_series()[0])
    with pytest.raises(InputError, match="its own samples"):
        plot_waveform(waveform, *waveform.time_series())
