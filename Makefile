# QGIS's bindings belong to the system's Python, whatever else is on PATH.
PYTHON ?= /usr/bin/python3
RUN = scripts/qgis-process run
DEMO ?= build/demo
LINT = build/lint/bin

PACKAGES = qgis python3-qgis python3-scipy python3-pyproj python3-gdal python3-matplotlib
TEST_PACKAGES = python3-pytest python3-hypothesis gmt gdal-bin time xvfb xauth python3-venv

.PHONY: demo test lint bench zip clean packages test-packages

demo: packages
	$(RUN) magqgis:syntheticsurvey -- OUTPUT=$(DEMO)/synthetic.gpkg
	$(RUN) magqgis:exportlines -- INPUT=$(DEMO)/synthetic.gpkg OUTPUT=$(DEMO)/survey.csv
	$(RUN) magqgis:importlines -- INPUT=$(DEMO)/survey.csv OUTPUT=$(DEMO)/lines.gpkg
	$(RUN) magqgis:gridlines -- INPUT=$(DEMO)/lines.gpkg OUTPUT=$(DEMO)/anomaly.tif \
		OUTPUT_V2018=$(DEMO)/anomaly.grd OUTPUT_PREVIEW=$(DEMO)/anomaly.png
	@echo "Done. Look at $(DEMO)/anomaly.png, or open $(DEMO)/anomaly.tif in QGIS."

test: test-packages
	PATH=/usr/bin:/bin $(PYTHON) -m pytest -q $(TESTS)

lint: $(LINT)/mypy
	$(LINT)/ruff check .
	$(LINT)/ruff format --check .
	$(LINT)/mypy

bench: test-packages
	PATH=/usr/bin:/bin $(PYTHON) -m benchmarks $(BENCH)

zip:
	python3 scripts/build_zip.py dist

clean:
	rm -rf build dist

packages:
	@scripts/install.sh $(PACKAGES)

test-packages:
	@scripts/install.sh $(PACKAGES) $(TEST_PACKAGES)

$(LINT)/mypy: scripts/lint-requirements.txt
	@scripts/install.sh python3-venv
	$(PYTHON) -m venv build/lint
	$(LINT)/pip install --quiet -r $<
	@touch $@
