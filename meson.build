project(
  'crumb',
  'c',
  version: '0.2.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.0.0',
  default_options: ['c_std=gnu11', 'optimization=2', 'debug=true', 'warning_level=2'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DCRUMB_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow',
  '-Wmissing-prototypes',
  '-Wstrict-prototypes',
  '-Wformat=2',
  '-Wvla',
  language: 'c',
)

# DPDK asks for the oldest processor that it runs on. That is not the one to tune for.
add_project_arguments(cc.get_supported_arguments('-mtune=generic'), language: 'c')

# Library headers are system headers, so that warnings are about Crumb's code alone.
libraries = [cc.find_library('m'), dependency('threads')]
foreach name : [
  'expat',
  'jansson',
  'libbpf',
  'libbrotlidec',
  'libcrypto',
  'libcurl',
  'libdpdk',
  'liblzma',
  'libmicrohttpd',
  'libpcap',
  'liburing',
  'libxdp',
  'libxxhash',
  'libzstd',
  'yaml-0.1',
  'zlib',
]
  libraries += dependency(name, include_type: 'system')
endforeach
libraries += cc.find_library('wslay') # Debian gives it no pkg-config file
# Drivers load as plug-ins, but `lab` and `bench` call this one directly.
libraries += cc.find_library('rte_net_ring')

# It comes with DPDK on x86-64. Without it, `get` checks digests one at a time.
libraries += cc.find_library('IPSec_MB', required: false)

if get_option('b_sanitize') == 'thread'
  # GCC warns that TSan ignores fences. Ignoring one can only add reports.
  add_project_arguments(
    '-include' + meson.project_source_root() / 'tests/tsan/rings.h',
    '-Wno-tsan',
    language: 'c',
  )
  pool = static_library('tsan-pool', 'tests/tsan/pool.c', dependencies: libraries)
  libraries += declare_dependency(link_with: pool)
endif

# A header that stays inside its layer is included by its path from the root.
headers = include_directories('include', '.')

# The layers, lowest first. Each is a library that may use only those before it. To hold it to that,
# all of it is linked into an empty program without the later ones.
layers = [
  'dataplane/base',
  'dataplane/wire',
  'dataplane/policy',
  'dataplane/store',
  'dataplane/disk',
  'dataplane/forward',
  'dataplane/face',
  'dataplane/worker',
  'control/search',
  'control/config',
  'control/check',
  'control/manage',
  'control/router',
  'control/stats',
  'tools/cli',
  'tools/run',
  'tools/content',
  'tools/study',
  'tools/bench',
]
below = []
foreach layer : layers
  subdir(layer)
  name = layer.underscorify()
  library = static_library(name, sources, include_directories: headers, dependencies: libraries)
  executable(
    'links-' + name,
    'tests/layers/main.c',
    link_whole: library,
    link_with: below,
    link_args: '-s',
    dependencies: libraries,
  )
  below = [library] + below
endforeach
tools = declare_dependency(link_with: below, include_directories: headers, dependencies: libraries)

# Here, so that the program is build/crumb.
crumb = executable('crumb', 'tools/main.c', dependencies: tools, install: true)
subdir('tools/install')
if get_option('tests')
  subdir('tests')
endif
