#include "glue/guard.h"
#include "log/log_filter.h"

extern "C" {

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init() {
  ibeet::pg::install_interrupt_check();
  ibeet::pg::install_log_filter();
}
}
