// Prints a Parquet file as JSON, read by a library that shares no code with the one that wrote it.
import { asyncBufferFromFile, parquetReadObjects } from 'hyparquet'

/** @type {(key: string, value: unknown) => unknown} */
const plainNumbers = (key, value) => (typeof value === 'bigint' ? Number(value) : value)

const rows = await parquetReadObjects({ file: await asyncBufferFromFile(process.argv[2]) })
process.stdout.write(JSON.stringify(rows, plainNumbers))
