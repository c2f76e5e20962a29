"""What kernels are written with. Nothing outside this package imports Numba or llvmlite.

=========== ==========================================================================================
`jit`       `@kernel`, an entry point that Python calls; `@step` and `@inline`, its parts; `prepare`
`structs`   `Struct`, arrays and numbers behind one pointer; `zeros` for its arrays; `at` for a slice
`simd`      Vectors of `LANES` numbers: `load`, `store`, `gather`, `where`, arithmetic, reductions
`clock`     `Clock`, `clock_until`, `now`, `expired`, and the atomic `fetch_and_increment`
`cache`     Where compiled code is kept, and `is_compiled`. It does not import Numba.
=========== ==========================================================================================

Writing kernels
---------------
- Group arguments by role in `Struct`s, allocated in Python. In a kernel their arrays are bare pointers:
  no length, no negative index, no check of bounds.
- Python may call a `@kernel`, but never a `@step` or an `@inline` such as `expired`: that crashes the
  process. They have no wrapper for Python, which saves compiling time.
- A `@step` or an `@inline` allocates nothing, returns no NumPy array, and has no closure or `raise`.
- Loops over a node's arcs are too short for automatic vectorising or unrolling, so a function that reads a
  struct is optimised for size. Use `simd` where speed matters.
- Kernels release the GIL, start no threads, and never see Ctrl-C. A long one reads its `Clock`, whose
  deadline another thread may cancel.
- Import other kernel modules by their absolute names, at the top of the file. That is how the cache learns
  that an edit to a callee outdates its callers.
- With `NUMBA_DISABLE_JIT=1` the same code runs on NumPy arrays with checked bounds, as in
  tests/kernels/without_jit.py.

Compiled code is kept in `NUMBA_CACHE_DIR` if that is set, else beside the package, else in
`~/.cache/gedsearch` (or under `XDG_CACHE_HOME`). If none is writable, each process compiles for itself.

What a new Numba or Python may break
------------------------------------
Types and operations are added through `numba.extending` and `llvmlite.ir`. These have no public route, and
tests/kernels/runtime covers each:

- `AttributeTemplate` types the fields of a struct, and `_numba_type_` types the struct itself (`structs`).
- A dispatcher's `get_call_template` is wrapped, and `numba.config.CACHE_DIR` is set for a moment (`jit`).
- A part is compiled without some of Numba's passes, which are named, and without reference counts (`jit`).
- A part gets a copy of the typing context whose `resolve_function_type` remembers its answers (`jit`).
- A part's code library has its linking and optimising methods replaced, which leaves both to kernels (`jit`).
- A dispatcher's `_cache.load_overload` is replaced by one that does not ready the compiler (`jit`).
- llvmlite has no volatile store, so the text of its store instruction is edited (`simd`).
- Python 3.11 and 3.12 have only a private C function for the monotonic clock (`clock`).
"""
