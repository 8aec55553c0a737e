# Each of the page's files becomes a string in page_files.h, named like INDEX_HTML.
page_files = configuration_data()
foreach name : ['icon.svg', 'index.html', 'page.css', 'page.js']
  text = import('fs').read(name)
  foreach mark : ['\\', '"', '?']
    text = text.replace(mark, '\\' + mark)
  endforeach
  page_files.set(name.underscorify().to_upper(), '"' + text.replace('\n', '\\n') + '"')
endforeach
configure_file(output: 'page_files.h', configuration: page_files)
