# The XDP program. Clang's BPF target does not know where Debian keeps <asm/types.h>.
multiarch = run_command(cc.cmd_array(), '-print-multiarch', check: false).stdout().strip()
xdp_filter = custom_target(
  input: 'port/xdp/program/filter.bpf.c',
  output: 'filter.bpf.o',
  depfile: 'filter.bpf.d',
  command: [
    find_program('clang'),
    ['-target', 'bpf', '-O2', '-g', '-Wall', '-Wextra'],
    get_option('werror') ? ['-Werror'] : [],
    ['-I', meson.project_source_root() / 'include', '-idirafter', '/usr/include' / multiarch],
    ['-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@'],
  ],
)
xdp_object = custom_target(
  input: ['port/xdp/program/filter_object.S', xdp_filter],
  output: 'filter_object.o',
  command: [cc.cmd_array(), '-Wa,-I@OUTDIR@', '-c', '@INPUT0@', '-o', '@OUTPUT@'],
)

sources = files(
  'guard/challenge.c',
  'guard/guard.c',
  'multicast/multicast.c',
  'port/device/device.c',
  'port/device/ethdev.c',
  'port/device/filter.c',
  'port/device/spread.c',
  'port/device/watch.c',
  'port/fragments.c',
  'port/frame/discovery.c',
  'port/frame/frame.c',
  'port/frame/headers.c',
  'port/frame/template.c',
  'port/memif/memif.c',
  'port/memif/relay.c',
  'port/memif/socket.c',
  'port/neighbours.c',
  'port/port.c',
  'port/receive.c',
  'port/send.c',
  'port/xdp/interface.c',
  'port/xdp/xdp.c',
  'port/xdp/xsk.c',
  'reassembly.c',
  'stream/connection.c',
  'stream/dial_list.c',
  'stream/link.c',
  'stream/sockets.c',
  'stream/table.c',
  'stream/websocket/handshake.c',
  'stream/websocket/websocket.c',
  'udp/batch.c',
  'udp/fragment.c',
  'udp/socket.c',
  'udp/transmit.c',
  'udp/udp.c',
)
sources += xdp_object
