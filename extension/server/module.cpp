#include "glue/guard.h"
#include "log/log_filter.h"
#include "server/base/settings.h"
#include "server/comparisons/watch.h"
#include "server/consent/moment.h"
#include "server/sealing/study_keys.h"
#include "server/tags/access_record.h"
#include "server/writing/connection_writer.h"

extern "C" {

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init() {
  ibeet::pg::define_settings();
  ibeet::pg::define_study_key_setting();
  ibeet::pg::install_connection_writer();
  ibeet::pg::install_moments();
  ibeet::pg::install_comparison_watch();
  ibeet::pg::install_access_record();
  MarkGUCPrefixReserved("ibeet");
  ibeet::pg::install_interrupt_check();
  ibeet::pg::install_log_filter();
}
}
