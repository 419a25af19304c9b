#include "history/file_system.h"

#include "kernel/base.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/vfs.h>

/* Past SQLite's own locks, and past its largest file, since SMB lets nobody read a locked byte. */
#define CLAIMED_BYTE ((off_t)1 << 50)

/* NFS turns flock into a lock on all bytes, which would shut SQLite out. This one belongs to the
 * descriptor as flock's does, so it also holds within a process, and SQLite cannot release it. */
bool file_claim(int file)
{
    struct flock range = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = CLAIMED_BYTE, .l_len = 1};
    if (fcntl(file, F_OFD_SETLK, &range) == 0)
        return true;
    if (errno == EACCES)
        errno = EWOULDBLOCK;
    return false;
}

bool file_is_on_network(int file)
{
    static const uint32_t types[] = {
        0x6969,     /* NFS */
        0x517b,     /* SMB */
        0xfe534d42, /* SMB 2 */
        0xff534d42, /* CIFS */
        0x0bd00bd0, /* Lustre */
        0x47504653, /* GPFS */
        0x19830326, /* BeeGFS */
        0x00c36400, /* Ceph */
        0xaad7aaea, /* PanFS */
        0x20030528, /* OrangeFS */
        0x5346414f, /* OpenAFS */
        0x6b414653, /* the kernel's AFS */
        0x01161970, /* GFS2 */
        0x7461636f, /* OCFS2 */
        0x01021997, /* 9P */
        0x65735546, /* FUSE, as for sshfs and GlusterFS */
    };
    struct statfs facts;
    if (fstatfs(file, &facts) != 0)
        return true;
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if ((uint32_t)facts.f_type == types[i])
            return true;
    return false;
}
