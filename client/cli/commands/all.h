// Each command is the file of its name in this folder.
#pragma once

#include "cli/command.h"

namespace ibeet::cli {

// In the order of the help.
Commands all_commands();

Command init_command();
Command setup_command();
Command extract_command();
Command lock_command();
Command unlock_command();
Command encrypt_command();
Command tag_key_command();
Command writer_key_command();
Command registrar_key_command();
Command trapdoor_command();
Command decrypt_command();
Command tag_command();
Command test_command();
Command inspect_command();
Command load_command();
Commands plan_commands();
Command plan_draft_command();
Command plan_apply_command();
Commands study_commands();
Commands consent_commands();
Command grant_command();
Command revoke_command();
Command query_command();
Command connect_command();
Command link_command();
Command rotate_command();
Command move_command();
Command erase_command();
Command vacuum_command();
Command check_command();

}  // namespace ibeet::cli
