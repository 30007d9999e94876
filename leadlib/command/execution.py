"""Execute notebooks with papermill, in this environment's kernel, leaving none running."""

import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import TYPE_CHECKING, Any

import zmq
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

from leadlib.command import terminal
from leadlib.errors import ComparisonError, InputError, PlainError, RowError
from leadlib.studies import catalogue
from leadlib.studies.record import PROGRESS

if TYPE_CHECKING:
    from nbformat import NotebookNode
    from papermill import PapermillExecutionError

# How long a kernel may take to start, or a cell's output to follow its end, on a busy machine.
PATIENCE_SECONDS = 180
# A kernel imports what every notebook needs while this process imports papermill.
FIRST_IMPORTS = ("leadlib.notebook.pictures", "matplotlib.backends.backend_svg", "scipy.optimize")
ENVIRONMENT = {
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    # Notebooks run side by side, so threads within each would only compete.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
# papermill logs what we report in our own words.
logging.getLogger("papermill").setLevel(logging.CRITICAL)


class NotebookError(PlainError):
    """A notebook stopped for a reason that the checks on its inputs did not foresee."""


class _Client(AsyncKernelClient):
    """The manager watches the kernel's process, so no heartbeat is needed. One is slow to stop."""

    def start_channels(self, *_: Any, **__: Any) -> None:
        super().start_channels(hb=False)


class _Manager(KernelManager):
    """Starts `kernel_spec`, whatever kernels the user has registered."""

    kernel_spec: KernelSpec | None = None
    last_client: Any = None

    def client(self, **options: Any) -> Any:
        self.last_client = super().client(**options)
        return self.last_client


class Kernel:
    """A fresh kernel of this Python, for one notebook. It starts on entering the `with` block.

    Args:
        scratch: A folder for the kernel's own files.
        folder: The folder of a user's notebook, in which it then works and finds modules, as in
            Jupyter. Otherwise no file in the current folder can stand in for a library.
        environment: Further variables for it.
        modules: Others that its notebook will import, beside `FIRST_IMPORTS`.
    """

    def __init__(
        self,
        scratch: Path,
        folder: Path | None = None,
        environment: Mapping[str, str] = {},
        modules: Sequence[str] = (),
    ) -> None:
        self.bar: terminal.Bar | None = None
        self._scratch, self._folder = scratch, folder
        self._modules = [*FIRST_IMPORTS, *modules]
        self._environment = {**os.environ, **ENVIRONMENT, "IPYTHONDIR": str(scratch), **environment}
        if catalogue.PACKAGE.parent == catalogue.ROOT:  # A checkout, which may not be installed.
            paths = [str(catalogue.ROOT), os.environ.get("PYTHONPATH")]
            self._environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        self._manager = _Manager(client_factory=_Client)

    def __enter__(self) -> "Kernel":
        command = [sys.executable] if self._folder else [sys.executable, "-P"]
        command += ["-m", "ipykernel", "-f", "{connection_file}"]
        command += [
            f"--IPKernelApp.ignore_cwd={not self._folder}",
            *(f"--IPKernelApp.exec_lines=__import__({name!r});" for name in self._modules),
            "--HistoryManager.enabled=False",
        ]
        self._manager.kernel_spec = KernelSpec(
            argv=command, language="python", metadata={"supported_encryption": "curve"}
        )
        if self._manager.has_trait("transport_encryption") and zmq.has("curve"):
            self._manager.transport_encryption = "auto"
        self._manager.start_kernel(cwd=self._folder, env=self._environment)
        return self

    def __exit__(self, *_: object) -> None:
        if self._manager.last_client:
            self._manager.last_client.stop_channels()
        if self._manager.has_kernel:
            self._manager.shutdown_kernel(now=True)

    def kill(self) -> None:
        if process := getattr(self._manager.provisioner, "process", None):
            process.kill()

    def execute(self, name: str, cells: Iterable["NotebookNode"]) -> None:
        """Run the code cells, and give each its outputs. Messages call the notebook `name`."""
        import papermill
        from nbclient.exceptions import CellTimeoutError
        from nbformat.v4 import new_notebook

        notebook = new_notebook()
        notebook.cells = [cell for cell in cells if cell.cell_type == "code"]
        self.bar = bar = terminal.Bar(name, len(notebook.cells), self._scratch / PROGRESS)
        try:
            executed = papermill.execute_notebook(
                notebook,
                None,
                km=self._manager,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                record_timing=False,
                on_cell_start=bar.start_cell,
                start_timeout=PATIENCE_SECONDS,
                iopub_timeout=PATIENCE_SECONDS,
            )
        except papermill.PapermillExecutionError as error:
            raise _explained(name, error) from None
        except CellTimeoutError:  # An OSError, though no fault of the disk.
            raise NotebookError(
                f"{name} stopped, as a cell's output had not come {PATIENCE_SECONDS} seconds after "
                "the cell ended. The computer may be too busy. Close other programs, and try again."
            ) from None
        except RuntimeError as error:
            raise NotebookError(f"{name} stopped, as its kernel ended: {error}") from None
        finally:
            self.bar = None
            bar.close()
            self.kill()
        for cell, done in zip(notebook.cells, executed.cells, strict=True):
            cell.outputs, cell.execution_count = done.outputs, done.execution_count


def run_all(kernels: Sequence[Kernel], jobs: Sequence[Callable[[], object]]) -> None:
    """Run the jobs side by side, showing the kernels' progress. An error or interrupt ends all."""
    # Once here, and not by several threads at a time.
    import papermill  # noqa: F401
    from nbformat.validator import get_validator

    get_validator()

    # One more than the cores, since a kernel often waits for its next cell.
    with ThreadPoolExecutor((os.cpu_count() or 1) + 1) as pool:
        try:
            pending = {pool.submit(job) for job in jobs}
            while pending:
                # Windows delivers an interrupt only between waits.
                done, pending = wait(pending, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                for kernel in kernels:
                    if bar := kernel.bar:
                        bar.refresh()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for kernel in kernels:
                kernel.kill()


def _explained(name: str, error: "PapermillExecutionError") -> Exception:
    """A cell's error as one of ours. Unless the inputs were refused, it quotes the cell."""
    cell = f"The cell was:\n{error.source}"
    if error.ename == ComparisonError.__name__:
        return ComparisonError(f"{name}: {error.evalue}")
    if error.ename in (InputError.__name__, RowError.__name__):
        is_reading = "open_study(" in error.source
        return InputError(error.evalue if is_reading else f"{name}: {error.evalue}\n{cell}")
    if error.ename == "OSError" and (number := re.match(r"\[Errno (\d+)", error.evalue)):
        return OSError(int(number[1]), os.strerror(int(number[1])))
    return NotebookError(
        f"{name} stopped with {error.ename}: {error.evalue}\n{cell}\nEarlier reports are unchanged."
    )
