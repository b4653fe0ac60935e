#!/bin/bash
# Installs both services in a Debian root, and boots that once for each script of vm/. Needs root.
# usage: [CHECKS="system user stops"] vm.sh PYTHON FOLDER [ROOT]. The root is changed.
set -euo pipefail
python=$1 work=$(realpath -m "$2") root=$(realpath -m "${3:-$2/root}") here=$(dirname "$(realpath "$0")")
mkdir -p "$work"
[ -d "$root" ] || "$here/debian.sh" "$root" --variant=minbase \
    --include=linux-image-amd64,systemd-sysv,udev,kmod,dbus,procps,python3-venv,alsa-utils,jackd2 \
    --include=pipewire,pipewire-jack,wireplumber,libjack-jackd2-0,rtkit,dbus-user-session,libpam-systemd,polkitd

# pip builds in the source folder, where root must leave nothing.
rm -rf "$work/source" && mkdir "$work/source"
cp -r "$here"/../../{config,daemon,systemd,voices,pyproject.toml,README.md,LICENSE} "$work/source"
"$python" -m pip wheel --quiet --wheel-dir "$root/opt/wheels" "$work/source"

# A cache for the generic processor can be filled out here, at full speed, and used in there.
inside() { env -i PATH=/usr/sbin:/usr/bin SYSTEMD_OFFLINE=1 NUMBA_CPU_NAME=generic "$(command -v chroot)" "$root" "$@"; }
[ -d "$root/opt/gamakam" ] || inside python3 -m venv /opt/gamakam
inside /opt/gamakam/bin/pip uninstall --quiet --yes gamakam
inside /opt/gamakam/bin/pip install --quiet --no-index --find-links /opt/wheels gamakam
rm -rf "$root/etc/gamakam"
inside /opt/gamakam/bin/gamakam service install

# logind is not running yet, so its part is done by hand. vm/user.py installs again, with the real one.
inside id player &> /dev/null || inside useradd --create-home --uid 1000 --groups audio player
inside usermod --append --groups pipewire player  # RTKit refuses a user who is not logged in
rm -rf "$root"/home/player/.{cache,config}
mkdir -p "$root"/home/player/.cache "$root/var/lib/systemd/linger" "$root/opt/offline"
cp -a "$root/var/cache/gamakam" "$root/home/player/.cache"
inside chown -R player: /home/player
touch "$root/var/lib/systemd/linger/player"
ln -sf /bin/true "$root/opt/offline/loginctl"
inside setpriv --reuid player --regid player --init-groups env HOME=/home/player XDG_RUNTIME_DIR=/run/user/1000 \
    PATH=/opt/offline:/usr/bin /opt/gamakam/bin/gamakam service install --user

# What differs from a Pi: a dummy sound card, a low rate, long periods, and patience with a slow processor.
echo snd-dummy > "$root/etc/modules-load.d/dummy.conf"
sed -i 's/^RATE=.*/RATE=24000/; s/^FRAMES=.*/FRAMES=4096/' "$root/etc/gamakam/jack.env"
mkdir -p "$root"/etc/systemd/{system,user}.conf.d "$root/etc/pipewire/pipewire.conf.d"
cat > "$root/etc/pipewire/pipewire.conf.d/emulated.conf" <<END
context.properties = { default.clock.rate = 24000, default.clock.min-quantum = 2048, default.clock.quantum = 2048 }
END
tee "$root"/etc/systemd/{system,user}.conf.d/emulated.conf > /dev/null <<END
[Manager]
DefaultEnvironment=NUMBA_CPU_NAME=generic
DefaultTimeoutStartSec=600
END
cp -r "$here/vm" "$root/opt"
cat > "$root/etc/systemd/system/check.service" <<END
[Unit]
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
Environment=XDG_CACHE_HOME=/var/cache
ExecStart=/opt/gamakam/bin/python -u /opt/vm/\${CHECK}.py
StandardOutput=tty
TTYPath=/dev/ttyS0
[Install]
WantedBy=multi-user.target
END
inside systemctl --quiet enable check.service
inside systemctl --quiet mask serial-getty@ttyS0.service

mke2fs -q -F -t ext4 -d "$root" "$work/disk.img" 3G
# A plain processor is the quickest to emulate.
machine=(-cpu Nehalem -vga none -smp 2 -m 2048 -nographic -nic none -no-reboot -kernel "$root"/boot/vmlinuz-*)
# Within another virtual machine KVM may open and yet not run, so it must first boot a kernel to its panic.
accel=tcg
timeout 5 qemu-system-x86_64 -accel kvm "${machine[@]}" -append panic=-1 < /dev/null &> /dev/null && accel=kvm
for check in ${CHECKS:-system user stops}; do
    options="root=/dev/vda rw console=ttyS0 quiet mitigations=off cryptomgr.notests systemd.setenv=CHECK=$check"
    [ "$check" = system ] || options+=" systemd.mask=gamakam.service"
    [ "$check" = user ] || options+=" systemd.mask=user@1000.service"
    timeout --foreground 3600 qemu-system-x86_64 -accel $accel "${machine[@]}" -initrd "$root"/boot/initrd.img-* \
        -append "$options" -drive "file=$work/disk.img,format=raw,if=virtio,snapshot=on" < /dev/null | tee "$work/$check.log"
    grep -q "^All passed" "$work/$check.log"
done
