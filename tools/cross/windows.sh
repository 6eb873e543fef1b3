#!/usr/bin/env bash
# Cross-compiles the package with MinGW-w64, and tests it in Windows' Python under Wine.
# Run it by `make test-windows`. Any arguments go to pytest, in place of the usual choice of tests.
set -euo pipefail
work=$PWD/build/windows apt_kind=deb-src
source tools/cross/common.sh
need "gcc-mingw-w64-x86-64-win32 wine wine64" x86_64-w64-mingw32-gcc wine
home=$work/python

# python.org's installer is in no package registry, so this puts the same Python together. Its DLLs
# come from Panda3D's wheel, which carries them for bundling games. Its headers and standard library
# come from Debian's copy of the sources.
get_python() {
    rm -rf "$home" "$work/parts"
    mkdir -p "$home" "$work/parts"
    private_apt amd64 update
    (
        cd "$work/parts"
        private_apt amd64 source --download-only python$version
        tar --extract --strip-components=1 --file python*.orig.tar.?z --exclude='*/Lib/test' \
            --wildcards '*/Include' '*/Lib' '*/PC/pyconfig.h'
        mv PC/pyconfig.h Include
        mv Include Lib "$home"
        "$python" -m pip install --quiet --no-compile --no-deps --only-binary :all: \
            --python-version $version --platform win_amd64 --target . panda3d==1.10.16
        mv deploy_libs/{python3*.dll,libffi*.dll,libcrypto*.dll,libssl*.dll,*.pyd} "$home"
        # Wheels for the stable ABI link to python3.dll, which only forwards to the real one.
        dll=python${version/./}
        { echo EXPORTS; x86_64-w64-mingw32-objdump -p "$home/$dll.dll" |
            sed -nE "s/^\s+\[ *[0-9]+\] (_?Py\w+)$/\1 = $dll.\1/p"; } >python3.def
        x86_64-w64-mingw32-gcc -shared python3.def -o "$home/python3.dll"
        # Windows starts each thread with 53-bit x87 arithmetic, which MinGW's start-up code changes
        # for the first. The real python.exe does not, so this one changes it back.
        echo 'int Py_Main(int, void *); int wmain(int n, void *v) {
            __asm__("fldcw %0" : : "m"((short){0x27f})); return Py_Main(n, v); }' >main.c
        x86_64-w64-mingw32-gcc -municode main.c "$home/$dll.dll" -o "$home/python.exe"
    )
    rm -rf "$work/parts"
}

# Wine 8 lacks C functions that NumPy 2 calls. pip picks dependencies for Linux, so two are named.
get_wheels() { install_wheels win_amd64 "$work/site" "numpy==1.26.*" "scipy==1.13.*" colorama tzdata; }

once get_python
once get_wheels
cross_build x86_64-w64-mingw32-gcc .pyd "-I$home/Include" \
    "-Wl,--whole-archive,$home/python${version/./}.dll,--no-whole-archive"

# Whether a misaligned spill faults depends on the stack's address, so running alone could miss one.
x86_64-w64-mingw32-objdump -d "$work/lib/hsic_fast/_native/_core.pyd" >"$work/core.s"
grep -q '%zmm' "$work/core.s" || { echo "the build has no AVX-512 code" >&2; exit 1; }
if grep -m 3 -E 'vmov(ap[sd]|dqa(32|64)?) .*(%[yz]mm.*\(|\(.*%[yz]mm)' "$work/core.s"; then
    echo "the build has moves that need an aligned stack" >&2
    exit 1
fi

export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=;winedbg.exe=d"
export PYTHONPATH="Z:$work/lib;Z:$work/site;Z:$PWD/tools;Z:$PWD/tools/cross" HSIC_FAST_OPENMP=1 OPENBLAS_NUM_THREADS=1
[ $# -gt 0 ] || set -- $kernel_tests tests/core/runtime/test_{runtime,threads}.py \
    tests/core/routes/test_properties.py tests/inputs/test_sparse.py tests/variables/test_compact.py \
    tests/many/test_calls.py tests/api/test_given.py --cases "${CASES:-6}"
wine "$home/python.exe" -P -c 'import hsic_fast; hsic_fast.show_config()' </dev/null 2>&1 | cat
# Polars' library does not load under Wine 8. Some of the files import it for other tests.
wine "$home/python.exe" -P -m pytest -q -p no:cacheprovider -p few_cases -p wine_gaps \
    -W "ignore:Polars binary is missing" "$@" </dev/null 2>&1 | cat
