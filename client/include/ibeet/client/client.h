// Everything an application needs: the core, libpqxx and the client library.
#pragma once

#include "ibeet/client/check.h"
#include "ibeet/client/column_check.h"
#include "ibeet/client/consent.h"
#include "ibeet/client/database.h"
#include "ibeet/client/reader.h"
#include "ibeet/client/rotation.h"
#include "ibeet/client/scopes.h"
#include "ibeet/client/types.h"
#include "ibeet/client/value_writer.h"
#include "ibeet/client/writer.h"
#include "ibeet/ibeet.h"
