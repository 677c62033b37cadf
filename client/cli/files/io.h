// Input and output straight on descriptors: stdio and iostream keep buffers that nobody wipes, and let a
// failed write pass. The path "-" is standard input or output. Failures throw.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "ibeet/secret.h"
#include "input/cells/text.h"

namespace ibeet::cli {

// The path for a message, unless it looks like a key or a connection string given in a file's place.
std::string display_name(const std::string& path);

// "ibeet: MESSAGE" on standard error.
void notice(std::string_view message);

// A line on standard output.
void print_line(std::string_view line);

// With \xNN for each control character but tab and line feed.
SecretText printable(std::string_view text);

using input::count_of;

class InputFile {
 public:
  explicit InputFile(const std::string& path);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile();

  const std::string& name() const { return name_; }
  // Of a regular file.
  std::optional<size_t> size() const;
  size_t bytes_read() const { return bytes_read_; }
  // 0 only at the end.
  size_t read(std::span<char> buffer);
  SecretVector<char> read_all(size_t limit);

 private:
  std::string name_;
  int descriptor_;
  size_t bytes_read_ = 0;
};

// Standard output, or a new file. A file never replaces another, and gets its name only in `finish`: until
// then, a failure or a kill leaves nothing.
class Output {
 public:
  enum class Access { owner_only, everyone };

  explicit Output(const std::string& path = "-", Access access = Access::owner_only);
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  bool is_terminal() const;
  void write(std::string_view text);
  void write_line(std::string_view text);
  // Without this call, what was written may be dropped.
  void finish();

 private:
  bool is_file() const { return path_ != "-"; }
  void flush();
  void publish();
  [[noreturn]] void fail() const;

  std::string path_;
  std::string temporary_path_;  // only on a file system without unnamed files
  int descriptor_;
  SecretVector<char> buffer_;
};

}  // namespace ibeet::cli
