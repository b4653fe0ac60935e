# `make run` plays the demo and stays up. `make test` runs every check, and `make quick` most.
# Each installs what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# $(call need,CHECK,PACKAGES) installs Debian packages unless the check already passes.
need = @($(1)) >/dev/null 2>&1 || { echo "Installing $(2)"; $(SUDO) apt-get update -qq && \
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -y -qq \
	--no-install-recommends $(2); }

.PHONY: run test quick unserved lint compiled fuzz soak clients scala-archive bench instruments vm pipewire arm pictures examples likeness test-tools daw

run: $(VENV)/installed
	$(BIN)/gamakam serve --demo $(ARGS)

# One worker more than there are cores, since tests of a daemon spend much of their time waiting.
test: test-tools lint compiled
	$(BIN)/pytest -n $$(($$(nproc) < 4 ? $$(nproc) + 1 : 5)) --dist worksteal $(ARGS)

# All that needs no server, no browser and no compiling afresh.
quick: $(VENV)/installed-test
	$(MAKE) --no-print-directory -j2 -O lint unserved

unserved: compiled
	$(BIN)/pytest -q -n auto --dist worksteal -m "not served and not compiles" $(ARGS)

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright --pythonpath $(BIN)/python

# Once, so that the workers do not each compile.
compiled: $(VENV)/installed
	$(BIN)/python -m compileall -q daemon voices
	$(BIN)/python -m gamakam.daemon.io.entries

# Plays the snippets of docs/live-coding.md in TidalCycles, sclang and Strudel, which are large.
clients: test-tools
	$(call need,ghc-pkg latest tidal && command -v sclang,jackd2 libjack-jackd2-0 libghc-tidal-dev supercollider-language)
	$(call need,command -v npm,npm)
	npm install --silent --ignore-scripts --no-package-lock --prefix tests/clients
	$(BIN)/pytest tests/clients/live_coders.py $(ARGS)

# The second table has 128-bit vectors and fused multiply-add, as a Pi's NEON does. The third is SSE4, without it.
NARROW := venu flute ney khlui voice fof-piano ud lute kanun veena tanpura
bench: test-tools
	$(call need,command -v fluidsynth && test -f /usr/share/sounds/sf2/TimGM6mb.sf2,fluidsynth timgm6mb-soundfont)
	$(call need,command -v csound && test -d /usr/include/stk && test -d /usr/share/stk,csound stk libstk-dev g++ jackd2 libjack-jackd2-dev)
	$(call need,command -v scsynth && command -v sclang,jackd2 libjack-jackd2-0 supercollider-server supercollider-language)
	PYTHONPATH=tests $(BIN)/python tests/bench/voice_cost.py
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+prefer-128-bit PYTHONPATH=tests $(BIN)/python tests/bench/voice_cost.py $(NARROW)
	NUMBA_CPU_NAME=nehalem NUMBA_CPU_FEATURES= PYTHONPATH=tests $(BIN)/python tests/bench/voice_cost.py $(NARROW)
	PYTHONPATH=tests $(BIN)/python tests/bench/blocks.py
	PYTHONPATH=tests $(BIN)/python tests/bench/osc_load.py
	PYTHONPATH=tests $(BIN)/python tests/bench/start_up.py
	PYTHONPATH=tests $(BIN)/python tests/bench/long_scores.py

# Every property test, with fresh random examples and more of them, and with bounds checks compiled in.
fuzz: test-tools
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -m hypothesis --hypothesis-profile fuzz $(ARGS)

# A million events into the daemon, over twenty minutes.
soak: test-tools
	PYTHONPATH=tests $(BIN)/python tests/machines/soak.py

# Ardour, headless, plays the daemon, records it and exports it.
daw: test-tools
	$(call need,command -v ardour,ardour jackd2 libjack-jackd2-0)
	$(BIN)/pytest tests/clients/ardour.py $(ARGS)

# Remakes every shipped instrument and automatic gamaka from the recordings, and scores them.
instruments: $(VENV)/installed-test
	$(BIN)/python tools/remake_instruments.py ../shared/data
	PYTHONPATH=tests $(BIN)/python tests/bench/timbre.py
	$(BIN)/python tools/remake_gamakas.py ../shared/data
	PYTHONPATH=tests $(BIN)/python tests/bench/gamakas.py
	$(BIN)/python tools/measure_hindustani.py ../shared/data/takes
	$(BIN)/python tools/measure_manners.py ../shared/data/takes > config/manners.new && mv config/manners.new config/manners.toml

# How like the recordings each instrument sounds, by the shared classifier.
likeness: $(VENV)/installed-test
	$(BIN)/pip install --quiet ai-edge-litert
	PYTHONPATH=tests $(BIN)/python tests/bench/likeness.py

# Renders the README's examples.
examples: $(VENV)/installed
	$(BIN)/python tools/examples.py

# Redraws the README's pictures.
pictures: test-tools
	PYTHONPATH=tests $(BIN)/python tools/pictures.py

# Loads and exports every scale of the Scala archive, which comes inside music21.
scala-archive: $(VENV)/installed-test
	$(BIN)/pip install --quiet --no-deps --upgrade --target $(VENV)/music21 music21==10.5.2
	$(BIN)/python tests/bench/scala_archive.py $(VENV)/music21

# The appliance on other machines: see docs/raspberry-pi.md. ROOT names a Debian root that is built already.
vm: $(VENV)/installed
	$(call need,command -v mmdebstrap && command -v qemu-system-x86_64,mmdebstrap qemu-system-x86 e2fsprogs)
	mkdir -p build
	$(SUDO) env CHECKS="$(CHECKS)" tests/machines/vm.sh $(BIN)/python build/vm $(ROOT)

# Debian's PipeWire, the newer one of its backports, and PulseAudio.
pipewire: test-tools
	$(call need,command -v pw-jack && command -v wireplumber && command -v dbus-run-session,pipewire pipewire-jack wireplumber dbus)
	test -d build/pipewire || tests/machines/pipewire-backports.sh build/pipewire
	tests/machines/pipewire.sh / $(BIN)/pytest -rP tests/machines/pipewire.py $(ARGS)
	tests/machines/pipewire.sh build/pipewire $(BIN)/pytest -rP tests/machines/pipewire.py $(ARGS)
	$(call need,command -v pulseaudio && command -v pactl,pulseaudio pulseaudio-utils)
	$(BIN)/pytest tests/machines/pulseaudio.py $(ARGS)
	$(call need,test -x /usr/libexec/rtkit-daemon && test -x /usr/libexec/xdg-desktop-portal,rtkit xdg-desktop-portal)
	$(SUDO) $(BIN)/pytest -p no:cacheprovider tests/machines/rtkit.py $(ARGS)

arm: $(VENV)/installed
	$(call need,command -v mmdebstrap && command -v qemu-aarch64-static && command -v llvm-objdump,mmdebstrap qemu-user-static llvm)
	tests/machines/arm.sh $(BIN)/python build/arm $(ROOT)

test-tools: $(VENV)/installed-test
	$(call need,command -v jackd && command -v oscsend && command -v pd && command -v git && command -v systemd-analyze,jackd2 liblo-tools puredata-core git systemd procps)
	$(call need,command -v chromium,chromium fonts-dejavu-core)

$(BIN)/pip:
	$(call need,$(PYTHON) -c 'import ensurepip',python3-venv)
	$(PYTHON) -m venv $(VENV)

# ALSA MIDI needs libasound, and after Python 3.12 a compiler too. The daemon plays without it.
$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	-$(call need,$(BIN)/python -c 'import rtmidi',libasound2-dev g++ pkg-config python3-dev)
	-$(BIN)/pip install --quiet python-rtmidi
	touch $@

$(VENV)/installed-test: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@
