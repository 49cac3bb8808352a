"""Each way of launching runs right, or is refused with a remedy that works.

The variables are those that srun of Slurm 22.05 and Open MPI 4.1 set.
"""

import importlib.metadata
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
MPIEXEC = Path(sys.executable).with_name("mpiexec")
needs_the_extra = pytest.mark.skipif(
    not any(importlib.metadata.distributions(name="mpich")), reason="needs [mpi]"
)
BANK = "bank --min-mass 10 --max-mass 100 --output-file out.hdf"
EXECUTABLE = "from pycbc_phenomnonspin.cli import main; sys.exit(main())"
WITHOUT_MPI4PY = "sys.modules['mpi4py'] = None; " + EXECUTABLE
SCRIPT = """
from pycbc_phenomnonspin.bank import Region, place_bank

region = Region(min_mass=10, max_mass=100)
place_bank(region, "PhenomNonSpinPlus", "aLIGOZeroDetHighPower").write("out.hdf")
"""
SRUN_3 = "SLURM_NTASKS=3 SLURM_STEP_NUM_TASKS=3 SLURM_PROCID=1"


def launch(folder, launcher, code=EXECUTABLE):
    """Run `bank` after the words of `launcher`, which may set variables."""
    command = [sys.executable, "-c", f"import sys\n{code}", *BANK.split()]
    return subprocess.run(
        ["env", *launcher.split(), *command],
        cwd=folder,
        env=os.environ | {"PATH": f"{MPIEXEC.parent}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=200,
    )


@pytest.fixture(scope="module")
def plain_bank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    assert launch(folder, "").returncode == 0
    return (folder / "out.hdf").read_bytes()


@pytest.mark.parametrize(
    "launcher",
    [
        "SLURM_NTASKS=4 SLURM_PROCID=0",  # A batch script, without srun.
        "SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0",
        "SLURM_STEP_NUM_TASKS=1 PMI_SIZE=1 PMI_RANK=0",
        "SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0",
    ],
)
def test_one_task_needs_no_mpi4py(tmp_path, plain_bank, launcher):
    done = launch(tmp_path, launcher, WITHOUT_MPI4PY)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "out.hdf").read_bytes() == plain_bank


@pytest.mark.parametrize(
    ("launcher", "code", "message"),
    [
        (SRUN_3, EXECUTABLE, "pass --mpi=pmi2 to srun"),
        (f"{SRUN_3} PMI_SIZE=3", WITHOUT_MPI4PY, "pycbc_phenomnonspin[mpi]"),
        ("PMI_SIZE=1 OMPI_COMM_WORLD_SIZE=3", WITHOUT_MPI4PY, "cannot be used"),
        *(
            pytest.param(launcher, EXECUTABLE, message, marks=needs_the_extra)
            for launcher, message in [
                ("PMI_SIZE=2 PMI_RANK=1", "(PMI_SIZE=2), but mpi4py sees 1 rank"),
                (f"{SRUN_3} PMIX_RANK=1", "lacks the launcher's PMIx"),
            ]
        ),
    ],
    ids=["plain srun", "no mpi4py", "inside srun", "another MPI", "PMIx"],
)
def test_a_refusal_names_a_remedy(tmp_path, plain_bank, launcher, code, message):
    done = launch(tmp_path, launcher, code)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert message in done.stderr
    assert not list(tmp_path.iterdir())
    setting = done.stderr.partition("or set ")[2].split()[0]
    assert launch(tmp_path, f"{launcher} {setting}", code).returncode == 0
    assert (tmp_path / "out.hdf").read_bytes() == plain_bank


def test_a_script_works_alone_in_each_task_of_a_plain_srun(tmp_path, plain_bank):
    assert launch(tmp_path, SRUN_3, SCRIPT).returncode == 0
    assert (tmp_path / "out.hdf").read_bytes() == plain_bank


@needs_the_extra
def test_a_failed_write_on_rank_0_ends_all_ranks(tmp_path, plain_bank):
    # MPI needs large files of its own as it starts.
    limited = (
        "import resource; from mpi4py import MPI; sys.dont_write_bytecode = True; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)); "
    )
    launcher = "SLURM_STEP_NUM_TASKS=1 mpiexec -n 3"
    done = launch(tmp_path, launcher, limited + EXECUTABLE)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "out.hdf.checkpoint: File too large" in done.stderr
    assert launch(tmp_path, launcher).stdout.count("Wrote out.hdf") == 1
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [plain_bank]
