#include "cli/commands/all.h"
#include "cli/files/io.h"
#include "cli/files/key_file.h"
#include "cli/files/key_ring.h"
#include "cli/options/common.h"
#include "cli/options/reading.h"

namespace ibeet::cli {
namespace {

// The tag of a whole list would match nothing.
void doubt_lines(const Arguments& arguments) {
  if (arguments.has("VALUE"))
    return notice("the value has several lines, and gets one tag; for a list, give --lines");
  throw std::runtime_error(
      "the value has several lines. For a tag of each, give --lines; for one tag of them all, give --raw or "
      "pass them as an argument");
}

void tag_values(const Arguments& arguments, Output& output) {
  if (arguments.has("--ciphertext")) throw UsageError("--ciphertext needs --trapdoor");
  if (arguments.has("--encoding") && !arguments.has("--lines")) throw UsageError("--encoding needs --lines");
  for (const char* option : {"VALUE", "--raw"}) arguments.forbid_both("--lines", option);
  const auto tag_key = read_tag_key(arguments);
  const auto write_tag = [&](ByteView value) { output.write_line(tag_of(value, tag_key.get()).to_text()); };
  if (!arguments.has("--lines")) return write_tag(read_value(arguments, [&] { doubt_lines(arguments); }));
  for (const std::string& value : read_values(arguments)) write_tag(bytes_of(value));
}

int run_tag(const Arguments& arguments) {
  Output output;
  if (arguments.has("--trapdoor")) {
    for (const char* option : {"VALUE", "--tag-key", "--type", "--raw", "--lines", "--encoding", "--decimal",
                               "--fhir-base", "--date-order", "--first-year"}) {
      arguments.forbid_both("--trapdoor", option);
    }
    const TrapdoorRing trapdoors(arguments.all("--trapdoor"));
    for_each_in<Ciphertext>(arguments.get_or("--ciphertext", "-"), [&](const Ciphertext& ciphertext) {
      output.write_line(trapdoors.tag(ciphertext).to_text());
    });
  } else {
    tag_values(arguments, output);
  }
  output.finish();
  return kExitSuccess;
}

}  // namespace

Command tag_command() {
  Command command{
      "tag",
      "Compute the tag of a known value, or open ciphertexts' tags",
      {tag_key_option(), Option::flag("--lines", "Print a tag for each line of standard input"),
       Option::optional("--encoding", "NAME", "Of --lines, such as windows-1252; UTF-8 and UTF-16 need none"),
       Option::optional("--trapdoor", "FILE", "Open tags with these trapdoors, of either type").repeatable(),
       Option::optional("--ciphertext", "FILE", "The ciphertexts to open; default: standard input")},
      "ibeet tag --tag-key study.tagkey asthma\n"
      "ibeet tag --tag-key study.tagkey --lines < codes.txt\n"
      "ibeet tag --trapdoor alice.trapdoor --ciphertext diagnosis.ct",
      run_tag};
  add_value_options(command);
  return command;
}

}  // namespace ibeet::cli
