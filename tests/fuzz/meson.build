# With libFuzzer's instrumentation (see `make fuzz`) this is the fuzzer; otherwise it replays files.
is_fuzzer = '-fsanitize=fuzzer-no-link' in get_option('c_args')
executable(
  'fuzz',
  files(
    'fuzz.c',
    'targets/disk.c',
    'targets/fetching.c',
    'targets/files.c',
    'targets/frames.c',
    'targets/router.c',
    'targets/web.c',
    'targets/wire.c',
  ),
  is_fuzzer ? [] : files('replay.c'),
  dependencies: tools,
  link_args: ['-Wl,--wrap=fopen64,--wrap=getaddrinfo', is_fuzzer ? '-fsanitize=fuzzer' : []],
)
