#include "cli/commands/all.h"

#include "cli/files/unlocking.h"

namespace ibeet::cli {

Commands all_commands() {
  Commands commands{init_command(),
                    setup_command(),
                    reading_keys(extract_command()),
                    reading_keys(registrar_key_command()),
                    reading_keys(lock_command()),
                    reading_keys(unlock_command()),
                    reading_keys(encrypt_command()),
                    tag_key_command(),
                    writer_key_command(),
                    reading_keys(trapdoor_command()),
                    reading_keys(decrypt_command()),
                    reading_keys(tag_command()),
                    test_command(),
                    inspect_command(),
                    reading_keys(load_command()),
                    reading_keys(grant_command()),
                    reading_keys(revoke_command()),
                    reading_keys(query_command()),
                    reading_keys(connect_command()),
                    reading_keys(link_command()),
                    reading_keys(rotate_command()),
                    reading_keys(move_command()),
                    erase_command(),
                    vacuum_command(),
                    check_command()};
  for (Command& command : plan_commands()) commands.push_back(std::move(command));
  commands.push_back(plan_draft_command());
  for (Command& command : study_commands()) commands.push_back(std::move(command));
  for (Command& command : consent_commands()) commands.push_back(std::move(command));
  return commands;
}

}  // namespace ibeet::cli
