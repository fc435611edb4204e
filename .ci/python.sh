#!/usr/bin/env bash
# Builds the wheel, installs it in a fresh environment under the scratch folder $1, and checks it there.
# After `cargo test` and `cargo clippy --all-targets`, only PyO3 and the crate in python/ are left to compile.
set -euo pipefail
scratch=$(realpath "${1:?usage: .ci/python.sh SCRATCH}")
cd "$(dirname "$0")/.."
checkout=$PWD
work=$scratch/wheel
export PYTHONDONTWRITEBYTECODE=1 PIP_DISABLE_PIP_VERSION_CHECK=1

python3 -m venv --clear "$work"
export PATH="$work/bin:$PATH"
pip install -q maturin
pip install -q --no-compile 'dask[distributed]' duckdb matplotlib mypy pandas polars pyarrow pytest ruff SALib scipy &
installing=$!
maturin build --quiet --profile dev --features reuse-test-build --compatibility linux --out "$work/dist"
cargo fmt --check --package airsweep-python
cargo clippy --locked --quiet --package airsweep-python --features reuse-test-build -- -D warnings
wait "$installing"
pip install -q "$work"/dist/airsweep-*-abi3-*.whl

ruff check --no-cache python docs
ruff format --no-cache --check python docs
mypy --strict --cache-dir "$work/mypy" python/airsweep python/benches

# From outside the checkout, so that only the installed package can be found.
cd "$work"
python -m mypy.stubtest airsweep._native
pytest -q -p no:cacheprovider "$checkout/python/tests"
