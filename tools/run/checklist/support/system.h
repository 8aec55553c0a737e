/* Reading what the kernel says of the machine and of this process. A path is a folder and a name
 * in it. */
#pragma once

#include <crumb/config/value.h>

#define CRUMB_NO_NODE (-1)

bool crumb_system_has(const char *folder, const char *name);
/* The first line, or nothing. */
struct crumb_string crumb_system_line(const char *folder, const char *name);
int64_t crumb_system_number(const char *folder, const char *name, int64_t otherwise);
/* The last part of where a link leads, or nothing. */
struct crumb_string crumb_system_link(const char *folder, const char *name);
/* The name of the first file that matches a shell pattern, without its folder, or nothing. */
struct crumb_string crumb_system_first(const char *folder, const char *pattern);
/* Whether any file that matches holds `text`. */
bool crumb_system_search(const char *folder, const char *pattern, const char *text);

bool crumb_has_capability(unsigned capability);

/* CRUMB_NO_NODE on a machine with one node. */
int crumb_node_of_cpu(unsigned cpu);
int crumb_node_of_device(const char *pci_address);
struct crumb_string crumb_device_folder(const char *pci_address);
