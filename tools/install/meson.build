# What `meson install` adds to the program. It writes no router file, so it cannot overwrite one.
prefix = get_option('prefix')
paths = {
  'program': prefix / get_option('bindir') / 'crumb',
  'settings': prefix / get_option('sysconfdir') / 'crumb' / 'router.yaml',
  'documents': prefix / get_option('datadir') / 'doc' / 'crumb',
}
root = meson.project_source_root()

custom_target(
  'man-pages',
  input: root / 'docs' / 'reference' / 'configuration.md',
  output: ['man1', 'man5'],
  command: [files('manual.py'), crumb, '@INPUT@', paths['settings'], paths['documents'], '@OUTPUT@'],
  install: true,
  install_dir: get_option('mandir'),
)
install_data(
  'completion.sh',
  rename: 'crumb',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
configure_file(
  input: 'crumb.service.in',
  output: 'crumb.service',
  configuration: paths,
  install_dir: get_option('unitdir'),
)
install_data('crumb.sysusers', rename: 'crumb.conf', install_dir: 'lib' / 'sysusers.d')
install_data(
  'crumb.rules',
  rename: '60-crumb.rules',
  install_dir: get_option('unitdir').split('/systemd/')[0] / 'udev' / 'rules.d',
)
install_subdir(root / 'docs', strip_directory: true, install_dir: paths['documents'])
