PYTHON ?= python3
INSTALLED := .venv/installed-requirements.txt

.PHONY: run demo quick test bench install

# exec, so that the server is make's own child and gets its signals.
run: install
	@OCTAVO_DATA_DIR="$${OCTAVO_DATA_DIR:-.data}" exec .venv/bin/python manage.py serve $(ARGS)

demo: install
	@exec .venv/bin/python manage.py demo $(ARGS)

quick: install
	.venv/bin/python -m pytest -n 2 -m 'not slow' $(ARGS)

test: install
	.venv/bin/python -m pytest -n 2 --dist loadgroup $(ARGS)

bench: install
	.venv/bin/python -m tests.benchmarks $(ARGS)

# By content, not by date: a checkout that only touches the file needs no network.
install:
	@cmp -s requirements.txt $(INSTALLED) || { \
		$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Octavo needs Python 3.11 or later: set PYTHON.")' && \
		{ test -x .venv/bin/pip || $(PYTHON) -m venv .venv; } && \
		echo "Installing requirements.txt into .venv" && \
		.venv/bin/python -m pip install --quiet --disable-pip-version-check --requirement requirements.txt && \
		cp requirements.txt $(INSTALLED); }
