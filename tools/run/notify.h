/* Telling systemd how a Type=notify service is doing, as sd_notify(3) describes. */
#pragma once

/* Sends lines such as "READY=1" to NOTIFY_SOCKET, if that is set. A failure is a warning. */
void crumb_notify(const char *format, ...) __attribute__((format(printf, 1, 2)));
