"""All our patches to numba's internals. They were tested with numba 0.61 and 0.68.

Check them before allowing a newer numba. Check `references.py` and `rules/as_in_python.py` too.
They patch nothing, but build types and a compiler pipeline from numba's internal parts.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding
from numba.core import types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import builtin_registry
from numba.extending import models, register_model, typeof_impl

Class = TypeVar("Class", bound=type)

_NEEDLESS_PASSES = ("InlineClosureLikes", "NopythonRewrites")
NO_REFERENCE_COUNTS = {"_nrt": False}
"""Kernels never allocate. Counting would cost two atomic operations per array and call."""


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """A helper's code. numba would optimise it and make machine code, and again in each caller."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "available_externally"  # to inline, and never to emit


class _OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    """numba would optimise three times, to remove reference counts, and would unroll loops."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if not hasattr(self._codegen, "_pass_builder"):  # numba 0.61
            return super()._optimize_final_module()  # type: ignore[no-any-return]
        tuning = binding.create_pipeline_tuning_options(min(numba.config.OPT, 2))
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.loop_interleaving = False
        passes = binding.create_pass_builder(self._codegen._tm, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


class QuickCompiler(Compiler):  # type: ignore[misc]
    """For a kernel whose loops look things up, and so gain nothing from more optimisation."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _OptimisedOnce(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(Compiler):  # type: ignore[misc]
    """For a helper that is inlined. With `passed_whole`, it saves about 30 % of a compile."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        """A helper has no closures and no array expressions, so it saves the search for those."""
        pipelines: list[Any] = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _NEEDLESS_PASSES]
            pipeline.finalize()
        return pipelines


class _ForAnyCaller(dict[Any, Any]):
    """A key of numba's ends with the options of the caller. A helper has its own."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key[:-1])

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key[:-1], value)


def compile_for_all_callers(helper: Any) -> None:
    """numba would compile it again for a kernel and for another helper. Call it on registering."""
    template = builtin_registry.functions[-1]
    assert template.key is helper
    template._impl_cache = _ForAnyCaller()


class _Bundle(types.NamedTuple):  # type: ignore[misc]
    """A named tuple that is `passed_whole`."""


@register_model(_Bundle)
class _BundleModel(models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def passed_whole(cls: Class) -> Class:
    """For a named tuple. numba would spell out each field of each array, at every call."""
    typeof_impl.register(cls)(lambda value, _: _Bundle(list(map(numba.typeof, value)), cls))
    return cls


def use_checked_cache(dispatcher: Any, function: Any) -> None:
    """Like `cache=True`, but safe for processes that share the cache."""
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        dispatcher._cache = _CheckedCache(function)


class _CheckedCache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so one that is damaged or cannot be written stops nothing."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Entries(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


class _Entries(IndexDataCacheFile):  # type: ignore[misc]
    """A key holds the types of the arguments, and the processor.

    numba numbers its files in turn, so two processes can give one name to different code. Here a
    file is named after its key. It holds that key and a checksum, and is used only if both fit.
    """

    def save(self, key: Any, data: Any) -> None:
        name = self._data_name(int(_checksum(repr(key).encode())[:12], 16))
        code = self._dump(data)
        self._save_data(name, (key, self._version, _checksum(code), code))
        self._save_index(self._load_index() | {key: name})

    def load(self, key: Any) -> Any:
        if entry := super().load(key):
            *label, code = entry
            if label == [key, self._version, _checksum(code)]:
                return pickle.loads(code)
        return None


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
