export async function findTrustedQueries(): Promise<{ documentId: string }[]> {
  return [];
}
