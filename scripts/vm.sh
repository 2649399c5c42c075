#!/usr/bin/env bash
# Runs a command in a QEMU guest that has a DRM device, and exits with its status.
#   vm.sh --gpu virgl|2d -- COMMAND…
# The guest boots Debian's kernel into this machine's own files, under software emulation and with
# no network. The current directory is writable there; everything else is read-only.
set -euo pipefail

usage() {
  echo "usage: ./run.sh vm --gpu virgl|2d -- COMMAND…" >&2
  exit 2
}
[[ $# -ge 4 && $1 == --gpu && $3 == -- ]] || usage
case $2 in
virgl)
  # Nobody looks at the screen, and QEMU redraws it in software, so it is as small as can be.
  launcher=(xvfb-run -a)
  display=(-device "virtio-gpu-gl-pci,edid=off,xres=64,yres=64" -display "sdl,gl=on")
  ;;
2d) launcher=() display=(-device virtio-gpu-pci -display none) ;;
*) usage ;;
esac
shift 3

root=$(realpath "$(dirname "$0")/..")
kernel=${XDG_CACHE_HOME:-$HOME/.cache}/wlplanes/kernel
PATH=$PATH:/usr/sbin:/sbin

unpack_kernel() {
  local meta package unpacking
  for meta in linux-image-6.12-amd64 linux-image-amd64; do
    package=$(apt-cache depends "$meta" 2>/dev/null | awk '/Depends: linux-image/ {print $2}' || true)
    [[ -n $package ]] && break
  done
  if [[ -z $package ]]; then
    echo "run.sh: the guest needs Debian's kernel package, which apt does not list" >&2
    exit 125
  fi
  echo "run.sh: unpacking $package into $kernel (it is not installed)" >&2
  unpacking=$(mktemp -d "$kernel.XXXX")
  (cd "$unpacking" && apt-get -qq download "$package" 2>/dev/null && dpkg-deb -x ./*.deb . && rm ./*.deb)
  [[ -d $unpacking/lib ]] || ln -s usr/lib "$unpacking/lib"
  depmod -b "$unpacking" "$(ls "$unpacking/lib/modules")"
  chmod 755 "$unpacking"
  mv "$unpacking" "$kernel"
}

mkdir -p "$(dirname "$kernel")"
{ flock 9 && { [[ -d $kernel ]] || unpack_kernel; }; } 9>"$kernel.lock"
release=$(ls "$kernel/lib/modules")

run=$(mktemp -d)
finish() {
  [[ -s $run/qemu.pid ]] && kill "$(cat "$run/qemu.pid")" 2>/dev/null
  wait
  rm -rf "$run"
}
trap 'finish || true' EXIT
trap 'exit 130' INT
trap 'exit 143' TERM

mkdir -p "$run"/initrd/{bin,dev,modules,guest} "$run/job"
cp /bin/busybox "$run/initrd/bin/"
modprobe -d "$kernel" -S "$release" --show-depends -a virtio_pci 9pnet_virtio 9p virtio_gpu virtio_console |
  awk '$1 == "insmod" && !seen[$2]++ {printf "%03d %s\n", NR, $2}' |
  while read -r order module; do xz -dcf "$module" >"$run/initrd/modules/$order.ko"; done

# Outer directories are mounted first, so that the writable one may lie inside a read-only one.
python_home=$("$root/.venv/bin/python" -c 'import sys; print(sys.base_prefix)')
shares=() mounts=""
while read -r directory; do
  tag=share${#shares[@]} access=,readonly=on options=ro,cache=loose
  [[ $directory == "$PWD" || $directory == "$run/job" ]] && access="" options=cache=mmap
  shares+=(-virtfs "local,mount_tag=$tag,path=${directory//,/,,},security_model=none,multidevs=remap$access")
  mounts+=$(printf 'share %s %q %s' "$tag" "$directory" "$options")$'\n'
done < <(printf '%s\n' /usr /etc "$python_home" "$kernel" "$root" "$root/.venv" "$PWD" "$run/job" |
  LC_ALL=C sort -u)

{
  printf 'export PATH=%q HOME=/tmp LANG=C.UTF-8 XDG_RUNTIME_DIR=/run\n' "$root/.venv/bin:/usr/bin:/usr/sbin"
  printf 'export MODPROBE_OPTIONS=%q WLPLANES_TEST_PATIENCE=200\n' "-d $kernel"
  printf 'cd %q\n' "$PWD"
  printf '%q ' "$@"
} >"$run/job/command"

cat >"$run/initrd/init" <<INIT
#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
for module in /modules/*; do insmod \$module; done
mount -t tmpfs guest /guest
cd /guest
mkdir -m 700 run && mkdir -m 1777 tmp && mkdir proc sys dev
for name in bin sbin lib lib64; do ln -s usr/\$name \$name; done
share() { mkdir -p ".\$2" && mount -t 9p -o "trans=virtio,msize=512000,\$3" "\$1" ".\$2"; }
$mounts
mount -t proc proc proc && mount -t sysfs sys sys && mount -t devtmpfs dev dev
mkdir dev/shm && ln -s /proc/self/fd dev/fd
# A port has one opener at a time, so the command writes to pipes instead.
mkfifo run/stdout run/stderr
cat run/stdout >\$(echo dev/vport*p1) &
cat run/stderr >\$(echo dev/vport*p2) &
chroot . /bin/bash $run/job/command >run/stdout 2>run/stderr <dev/null
echo \$? >.$run/job/status
for process in proc/[0-9]*; do
  [ "\$(readlink \$process/root)" = /guest ] && kill -9 \${process#proc/}
done 2>dev/null
wait
sync
poweroff -f
INIT
chmod +x "$run/initrd/init"
(cd "$run/initrd" && find . | cpio -o -H newc --quiet) >"$run/initrd.cpio"

mkfifo "$run/stdout" "$run/stderr"
cat "$run/stdout" &
cat "$run/stderr" >&2 &
exec 7>"$run/stdout" 8>"$run/stderr"
# One CPU: with two, QEMU 7.2 sometimes crashes the kernel while it patches its own code.
env -u WAYLAND_DISPLAY SDL_VIDEODRIVER=x11 "${launcher[@]}" qemu-system-x86_64 \
  -accel tcg -cpu Nehalem -smp 1 -m 3G -nic none -vga none "${display[@]}" \
  -monitor none -no-reboot -pidfile "$run/qemu.pid" -serial "file:$run/console" \
  -device virtio-serial-pci \
  -chardev "file,id=out,path=$run/stdout" -device virtserialport,nr=1,chardev=out \
  -chardev "file,id=err,path=$run/stderr" -device virtserialport,nr=2,chardev=err \
  -kernel "$kernel/boot/vmlinuz-$release" -initrd "$run/initrd.cpio" \
  -append "console=ttyS0 quiet panic=-1 mitigations=off vt.global_cursor_default=0" \
  "${shares[@]}" </dev/null >"$run/qemu.log" 2>&1 7>&- 8>&- &
qemu=$!
trap 'exec 7>&- 8>&-; finish || true' EXIT
wait "$qemu" || true

if [[ ! -s $run/job/status ]]; then
  echo "run.sh: the guest ended before the command did" >&2
  tail -n 20 "$run/qemu.log" "$run/console" >&2
  exit 125
fi
exit "$(cat "$run/job/status")"
