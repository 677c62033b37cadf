#include "input/files/gzip.h"

#include <zlib.h>

#include <memory>

#include "ibeet/error.h"

namespace ibeet::input {
namespace {

class Inflater {
 public:
  Inflater(std::string start, Source rest) : packed_(std::move(start)), rest_(std::move(rest)) {
    constexpr int kGzipOnly = 16 + MAX_WBITS;
    if (inflateInit2(&stream_, kGzipOnly) != Z_OK) throw std::bad_alloc();
    offer(packed_.size());
  }
  Inflater(const Inflater&) = delete;
  Inflater& operator=(const Inflater&) = delete;
  ~Inflater() { inflateEnd(&stream_); }

  size_t read(std::span<char> buffer) {
    stream_.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream_.avail_out = static_cast<uInt>(buffer.size());
    while (stream_.avail_out == buffer.size() && step()) {
    }
    return buffer.size() - stream_.avail_out;
  }

 private:
  void offer(size_t size) {
    stream_.next_in = reinterpret_cast<Bytef*>(packed_.data());
    stream_.avail_in = static_cast<uInt>(size);
  }

  // False at the end.
  bool step() {
    if (stream_.avail_in == 0 && rest_) {
      packed_.resize(size_t{64} << 10);
      offer(rest_(packed_));
      if (stream_.avail_in == 0) rest_ = nullptr;
    }
    if (is_between_members_ && stream_.avail_in == 0) return false;
    // Tapes and some archivers pad with zeros.
    if (is_between_members_ && *stream_.next_in == 0) {
      ++stream_.next_in;
      --stream_.avail_in;
      return true;
    }
    const int status = inflate(&stream_, Z_NO_FLUSH);
    is_between_members_ = status == Z_STREAM_END;
    if (is_between_members_) return inflateReset(&stream_) == Z_OK;
    if (status == Z_OK) return true;
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    throw Error(ErrorCode::malformed,
                status == Z_BUF_ERROR ? "the gzip file is cut short" : "the gzip file is damaged");
  }

  z_stream stream_{};
  std::string packed_;
  Source rest_;
  bool is_between_members_ = false;
};

}  // namespace

Source gunzip(std::string start, Source rest) {
  return [inflater = std::make_shared<Inflater>(std::move(start), std::move(rest))](std::span<char> buffer) {
    return inflater->read(buffer);
  };
}

}  // namespace ibeet::input
