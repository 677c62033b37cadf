// The options with which `encrypt`, `load` and `rotate` give values a label: a scope and a period.
#pragma once

#include "cli/command.h"
#include "ibeet/label.h"

namespace ibeet::client {
struct Rotation;
}
namespace ibeet::load {
struct Plan;
}

namespace ibeet::cli {

Option period_option();
Option period_column_option();

// --label SCOPE and --period
std::optional<Label> label_argument(const Arguments& arguments);
// Those, and --drop-scope. It leaves --period-column, whose name the server parses.
void add_label(client::Rotation& rotation, const Arguments& arguments);
// --label COL[=SCOPE], --label-all, --period and --period-column, once the plan has its columns.
void add_labels(load::Plan& plan, const Arguments& arguments);

}  // namespace ibeet::cli
