#!/bin/busybox sh
# The guest's first process. Its arguments are the suites to run.
/bin/busybox --install -s /bin
export PATH=/bin HOME=/tmp NO_COLOR=1 DENO_NO_UPDATE_CHECK=1
mkdir -p /proc /sys /dev /run /tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
for module in $(cat /modules/order); do
  # One port for each of the three devices.
  insmod "/modules/$module" $([ "$module" = dummy_hcd.ko ] && echo num=3)
done
mount -t configfs configfs /sys/kernel/config

deno run -A --no-code-cache /tests.js "$@"
echo "The tests ended with $?"
reboot -f
